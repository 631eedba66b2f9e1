"""Receivers that slide over the slots, for packets that have frames of their own."""
