# Stands in for another platform's compiler, which is $compiler $tool. $lent has this machine's libraries.
# It makes one kind of build for all, since zig makes its runtime anew for each. zig refuses flags that it does not
# know, and has none of Apple's frameworks, which therefore count as linked.
previous= links=yes
for word; do
    shift
    [ "$previous" = -framework ] && word=-g
    previous=$word
    case $word in
    -framework) ;;
    -O* | -g* | -flto* | -march=* | -mtune=* | -fsanitize* | -L/usr/* | -I/usr/include) ;;
    -I/usr/include/*) set -- "$@" "-I$lent/include/${word#-I/usr/include/}" ;;
    -c | -E | -S | -M | -MM | --version) links= && set -- "$@" "$word" ;;
    *) set -- "$@" "$word" ;;
    esac
done
set -- "$@" $flags -idirafter "$lent/include" -L"$lent/lib"
[ "$links$tool" = yesc++ ] || exec "$compiler" $tool "$@"

# zig would first build the C++ library, which takes minutes. So C++ is linked as C, and that library's names count as found.
compile() {
    source=$1 previous= && shift
    for word; do
        shift
        case $previous:$word in -o:* | *:-o* | *.cpp | *.cc | *.cxx | *.o | *.obj | *.a) ;; *) set -- "$@" "$word" ;; esac
        previous=$word
    done
    "$compiler" c++ -c "$source" -o "$source.o" "$@"
}
previous= output=a.out
for word; do
    case $word in *.cpp | *.cc | *.cxx) (compile "$word" "$@") || exit ;; esac
    [ "$previous" = -o ] && output=$word
    previous=$word
done
for word; do
    shift
    case $word in
    *.cpp | *.cc | *.cxx) set -- "$@" "$word.o" ;;
    -lstdc++ | -lc++) ;;
    *) set -- "$@" "$word" ;;
    esac
done
said=$("$compiler" cc "$@" 2>&1)
status=$?
missing=$(printf '%s\n' "$said" | grep 'undefined symbol')
if [ -n "$missing" ] && ! printf '%s\n' "$missing" | grep -qvE ' _+Z|std::|__cxa|__gxx|_Unwind|operator |vtable|typeinfo'; then
    : >"$output"
    exit
fi
printf '%s\n' "$said"
exit $status
