"""The one error that is the user's to mend."""


class InputError(ValueError):
    """A scenario, a file that it names, a plug-in or an argument is wrong. One problem a line."""
