/* glibc has these names itself. Other platforms get them from a library, for which this header stands. */
#pragma once
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
typedef void *iconv_t;
iconv_t iconv_open(const char *to, const char *from);
size_t iconv(iconv_t state, char **in, size_t *in_left, char **out, size_t *out_left);
int iconv_close(iconv_t state);
#ifdef __cplusplus
}
#endif
