int sum(int a)
{
    return a +
#ifdef WIDE
        1
#endif
        ;
}
