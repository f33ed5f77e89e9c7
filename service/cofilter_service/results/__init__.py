"""Stored results → pages of discoveries, tables and the report."""
