"""What a user looks at: the HTML page, files for molecular viewers, and the text of ``compare``."""
