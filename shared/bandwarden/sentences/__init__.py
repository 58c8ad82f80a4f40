"""What results say in words: the catalogues of templates, and what every view adds to an outcome."""
