"""Whole jobs that end in a folder: recipes, and adapted models with their graphs."""
