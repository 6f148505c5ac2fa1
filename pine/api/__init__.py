"""What an algorithm's author sees."""
