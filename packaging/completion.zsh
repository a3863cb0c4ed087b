#compdef pursuit
# The first completion replaces this function with the one that the program prints.
autoload -U +X bashcompinit && bashcompinit
eval "$(pursuit completion)"
_bash_complete -o default -F _pursuit_words
