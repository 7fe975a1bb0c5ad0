#include <stdlib.h>
char *pool_take(int size);
void pool_give(char *block);

int uninitialized(void)
{
    int size;
#ifdef POOL
    size = 4;
#endif
    return size;
}

int null(int *given)
{
    int *slot = NULL;
    (void)given;
#ifdef POOL
    slot = given;
#endif
    return *slot;
}

void leak(void)
{
    char *block = pool_take(4);
#ifdef POOL
    pool_give(block);
#endif
}

void twice(char *block)
{
#ifdef POOL
    free(block);
#endif
    free(block);
}

int late(char *block)
{
#ifdef POOL
    free(block);
#endif
    return block[0] + 1;
}
