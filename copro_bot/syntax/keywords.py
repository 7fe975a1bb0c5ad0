"""The words of C and C++."""

TYPES = frozenset(
    "void char short int long float double signed unsigned _Bool _Complex const volatile restrict _Atomic".split()
)
TAGS = frozenset({"struct", "union", "enum", "class"})
STATEMENTS = frozenset("if else for while do switch case default return goto break continue".split())
C = (
    TYPES
    | (TAGS - {"class"})
    | STATEMENTS
    | frozenset("typedef extern static auto register inline sizeof _Alignof _Generic _Noreturn _Thread_local".split())
)
CPP = C | frozenset(
    """class bool true false nullptr new delete this namespace using template typename public private protected
    virtual override final friend operator explicit mutable constexpr consteval constinit noexcept throw try catch
    decltype static_cast dynamic_cast const_cast reinterpret_cast typeid wchar_t char16_t char32_t thread_local
    and or not xor bitand bitor compl concept requires co_await co_return co_yield""".split()
)
