"""What all configure scripts have in common, whether Autoconf or a person wrote them."""
