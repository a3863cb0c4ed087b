# shellcheck shell=bash
# The program prints its own completion, which therefore cannot fall behind its flags.
eval "$(pursuit completion)"
