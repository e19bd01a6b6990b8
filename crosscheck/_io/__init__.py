"""What comes in and goes out: files, expressions, documents and errors."""
