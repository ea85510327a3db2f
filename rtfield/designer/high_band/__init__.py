"""What a bank plays above the spatial aliasing frequency, where no method gets the field right.

`targets` says what each kind of output should do for a source in each direction, and `magls` fits
short filters to its magnitudes. `nearest` plays the nearest microphone, where that serves better.
"""
