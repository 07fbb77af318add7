# Bash completion for kvdump. Commands and options come from its own help.

_kvdump()
{
    local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} choices='' stem=''
    local commands
    commands=$("$program" --help | sed -n 's/^  \([a-z][a-z]*\) .*/\1/p')
    [[ $'\n'$commands$'\n' == *$'\n'$command$'\n'* ]] || command=info

    case $previous in
    --format | -f) choices='jsonl csv resp rdb' ;;
    --by) choices='memory length' ;;
    --at) choices=saved ;;
    --type | --exclude-type)
        choices='string list set zset hash stream module function'
        stem=${word%"${word##*,}"}
        ;;
    *)
        if [[ $word == -* ]]; then
            choices=$("$program" "$command" --help | sed -n 's/^.\{6\}\(--[a-z-]*\).*/\1/p')
        elif ((COMP_CWORD == 1)); then
            choices=$commands
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -P "$stem" -W "$choices" -- "${word#"$stem"}")
}

complete -o default -F _kvdump kvdump
