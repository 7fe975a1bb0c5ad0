"""The CoPro method: selection sets, their interactions, and the selections that may go wrong."""
