# Stands in for libtool, which takes a tenth of a second for each file. It hands the call on to the recorder.
mode=
while :; do
    case $1 in
    --mode=*) mode=${1#--mode=} ;;
    --mode) mode=$2 && shift ;;
    --tag) shift ;;
    --*) ;;
    *) break ;;
    esac
    shift
done
output= previous= installed=
for word; do
    shift
    [ "$previous" != -o ] || output=$word
    previous=$word
    case $word in
    -rpath) installed=1 && set -- "$@" "$word" ;;
    -prefer-pic | -prefer-non-pic | -no-suppress | -Xcompiler | -no-install) ;;
    *) set -- "$@" "$word" ;;
    esac
done

case $mode:$output in
compile:)
    previous=${previous##*/}
    exec "$@" -o "${previous%.*}.lo"
    ;;
link:*.la)
    # Makefiles name these too.
    name=${output##*/}
    made=$(dirname "$output")/.libs/${name%.la}
    mkdir -p "${made%/*}"
    case $installed:$COPRO_LIBRARIES in :* | *static*) : >"$made.a" ;; esac
    case $installed:$COPRO_LIBRARIES in 1:*shared*) : >"$made.so" ;; esac
    exec "$@"
    ;;
compile:* | link:* | execute:*) exec "$@" ;;
esac
