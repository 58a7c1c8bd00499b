"""A record to HTML and PDF. The only user of weasyprint."""
