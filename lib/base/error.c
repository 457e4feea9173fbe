/* Reporting errors to the caller. */
#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void stbc_set_error(stbc_error* error, const char* format, ...)
{
    if (!error)
        return;
    va_list args;
    va_start(args, format);
    vsnprintf(error->message, sizeof error->message, format, args);
    va_end(args);
    /* Quoted input may be any bytes, or be cut within a character. */
    for (char* c = error->message; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
}

void stbc_list_append(char* list, size_t size, const char* item)
{
    const size_t used = strlen(list);
    snprintf(list + used, size - used, "%s%s", used ? ", " : "", item);
}

stbc_status stbc_check_range(
    const char* name, double value, double low, double high, stbc_error* error)
{
    if (value >= low && value <= high)
        return STBC_OK;
    return STBC_REFUSE(
        error, "%s=%.10g is out of range: use %.10g to %.10g", name, value, low, high);
}

stbc_status stbc_check_choice(const char* name,
                              const char* value,
                              const char* const* choices,
                              int* index,
                              stbc_error* error)
{
    char allowed[256] = "";
    for (int i = 0; choices[i]; i++) {
        if (value && strcmp(value, choices[i]) == 0) {
            *index = i;
            return STBC_OK;
        }
        stbc_list_append(allowed, sizeof allowed, choices[i]);
    }
    return STBC_REFUSE(error,
                       "%s=%.40s is not allowed: use one of %s",
                       name,
                       value ? value : "",
                       allowed);
}
