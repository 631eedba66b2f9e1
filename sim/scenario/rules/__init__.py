"""What holds across a scenario's sections: defaults, refusals and notes."""
