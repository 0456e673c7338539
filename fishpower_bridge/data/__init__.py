"""Files as people save them, to validated records with an account of what was left out."""
