"""A review as text, Markdown, JSON, SARIF or a build matrix."""
