"""Numbers, labels and tables as text, LaTeX, HTML and plots. It lies below the results, so they can show themselves."""
