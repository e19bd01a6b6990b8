"""Reports: one description of a document, rendered as HTML and as Markdown."""
