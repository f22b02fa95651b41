"""Typed equations, from text to a callable system with orders and initial values."""
