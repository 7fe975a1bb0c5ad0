# Stands in for a compiler or an archiver, whose path is in $real. It notes each call, and makes empty outputs.
# What the makefile only asks of the compiler, such as whether a flag works, goes to the real one.
[ -n "$COPRO_CALLS" ] || exec "$real" "$@"

output= depends= previous= source= input= fake= compiles= lists= library=
for word; do
    case $previous in
    -o) output=$word ;;
    -MF) depends=$word ;;
    -MT | -MQ | -include) ;;
    *)
        case $word in
        -E | -S | - | -fsyntax-only | conftest* | ./conftest*) exec "$real" "$@" ;;
        -M | -MM) lists=1 ;;
        -c) compiles=1 ;;
        -shared | -dynamiclib | -r) library=1 ;;
        -o?*) output=${word#-o} ;;
        -Wp,-M*D,*) depends=${word##*,} ;;
        -*) ;;
        *.c | *.cc | *.cpp | *.cxx | *.c++ | *.C | *.CPP | *.S | *.s | *.m)
            source=$word
            # A small file that the build has just written may be a test program.
            if ! [ "$word" -nt "$COPRO_CALLS.start" ] || [ -n "$(find "$word" -size +40)" ]; then fake=1; fi
            ;;
        *.o | *.obj | *.lo | *.a | *.la | *.so)
            input=1
            [ -s "$word" ] || fake=1
            [ "$kind" = archiver ] && output=${output:-$word}
            ;;
        @*) input=1 fake=1 ;;
        esac
        ;;
    esac
    previous=$word
done

[ -n "$source$input" ] || exec "$real" "$@"
printf '%s\0' "$PWD" "$real" "$@" "$COPRO_CALLS" >>"$COPRO_CALLS/$$"
# A recipe writes to make's log. Output that goes elsewhere is wanted by $(shell) or a script.
if [ -n "$COPRO_REAL" ] || [ -z "$fake" ] || { [ -n "$source" ] && [ -z "$lists" ] && ! [ -f /dev/stdout ]; }; then
    exec "$real" "$@"
fi

[ -z "$depends" ] || : >"$depends"
if [ -n "$compiles" ] && [ -z "$output" ]; then
    for word; do
        case $word in *.c | *.cc | *.cpp | *.cxx | *.S) word=${word##*/} && : >"${word%.*}.o" ;; esac
    done
fi
case $compiles$lists$library$kind:$output in
*: | *:/dev/*) ;;
:*.la | :*.a | :*.so | ?*:*) : >"$output" ;;
*)
    # The build may run this program to write a header. Only then is it really made.
    printf '#!/bin/sh\nexec "$COPRO_PYTHON" -P -m copro_bot.builds.run.generator "$0" "$@"\n' >"$output"
    chmod +x "$output"
    ;;
esac
