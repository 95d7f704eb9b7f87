"""Result folders: their format, and writing, continuing, joining and checking them."""
