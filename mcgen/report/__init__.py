"""Results for people: text, CSV, Markdown, LaTeX, HTML and plots."""
