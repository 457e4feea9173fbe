// SPDX-License-Identifier: GPL-3.0-or-later
/* Parses and writes spec strings. */
#include "codes/spec.h"

#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A GUI may have set a locale with a decimal comma. These switch the calling thread to
 * the C locale and back; glibc hands out that one without allocating. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t previous)
{
    const locale_t ours = uselocale(previous);
    if (ours != previous)
        freelocale(ours);
}

/* Reads one finite number and steps past it. */
static bool read_number(const char** text, double* value)
{
    char* end;
    const locale_t previous = enter_c_locale();
    *value = strtod(*text, &end);
    leave_c_locale(previous);
    const bool found = end != *text && isfinite(*value);
    *text = end;
    return found;
}

/* Ends the string at the first separator, and returns what follows it, or NULL. */
static char* cut(char* text, char separator)
{
    char* at = strchr(text, separator);
    if (at)
        *at++ = '\0';
    return at;
}

stbc_status
stbc_spec_add(stbc_spec* spec, const char* key, const char* value, stbc_error* error)
{
    if (stbc_spec_get(spec, key))
        return STBC_REFUSE(error, "the spec gives %.40s twice", key);
    if (spec->n_keys == STBC_MAX_SPEC_KEYS)
        return STBC_REFUSE(error, "a spec has at most %d keys", STBC_MAX_SPEC_KEYS);
    spec->keys[spec->n_keys] = key;
    spec->values[spec->n_keys++] = value;
    return STBC_OK;
}

/* Other toolboxes' names for a modulation. */
static const char* usual_modulation(const char* name)
{
    static const char* const names[][2] = { { "4qam", "qpsk" },   { "4-qam", "qpsk" },
                                            { "qam4", "qpsk" },   { "4psk", "qpsk" },
                                            { "2psk", "bpsk" },   { "8-psk", "8psk" },
                                            { "qam16", "16qam" }, { "16-qam", "16qam" },
                                            { "qam64", "64qam" }, { "64-qam", "64qam" } };
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcmp(name, names[i][0]) == 0)
            return names[i][1];
    return name;
}

stbc_status
stbc_spec_parse(const char* text, stbc_pool* pool, stbc_spec* spec, stbc_error* error)
{
    const size_t len = text ? strnlen(text, STBC_MAX_SPEC_LEN + 1) : 0;
    if (len > STBC_MAX_SPEC_LEN)
        return STBC_REFUSE(error, "a spec has at most %d characters", STBC_MAX_SPEC_LEN);
    char* copy = STBC_NEW(pool, char, len + 1);
    if (!copy)
        return STBC_OUT_OF_MEMORY(error);
    for (size_t i = 0, n = 0; i < len; i++)
        if (!strchr(" \t\r\n", text[i]))
            copy[n++] =
                (char)(text[i] >= 'A' && text[i] <= 'Z' ? text[i] - 'A' + 'a' : text[i]);

    *spec = (stbc_spec){ .name = copy };
    char* rest = cut(copy, ':');
    while (rest && *rest) {
        char* key = rest;
        rest = cut(key, ',');
        const char* value = cut(key, '=');
        if (!*key || !value || !*value)
            return STBC_REFUSE(
                error,
                "'%.40s' in the spec is not key=value; lists use slashes, as u=1/7",
                key);
        if (strcmp(key, "mod") == 0)
            value = usual_modulation(value);
        STBC_TRY(stbc_spec_add(spec, key, value, error));
    }
    return STBC_OK;
}

stbc_status stbc_spec_allow(const stbc_spec* spec,
                            const char* owner,
                            const char* const* keys,
                            stbc_error* error)
{
    for (int i = 0; i < spec->n_keys; i++) {
        char allowed[256] = "";
        const char* const* key = keys;
        for (; *key && strcmp(*key, spec->keys[i]) != 0; key++)
            stbc_list_append(allowed, sizeof allowed, *key);
        if (!*key)
            return STBC_REFUSE(error,
                               "unknown key in %.40s=%.40s: %s takes %s%s",
                               spec->keys[i],
                               spec->values[i],
                               owner,
                               *allowed ? allowed : "no keys",
                               stbc_suggest(spec->keys[i], keys, &(stbc_hint){ "" }));
    }
    return STBC_OK;
}

const char* stbc_spec_get(const stbc_spec* spec, const char* key)
{
    for (int i = 0; i < spec->n_keys; i++)
        if (strcmp(spec->keys[i], key) == 0)
            return spec->values[i];
    return NULL;
}

static bool read_fraction(const char* text, double* value)
{
    double denominator = 1;
    if (!read_number(&text, value))
        return false;
    if (*text == '/') {
        text++;
        if (!read_number(&text, &denominator) || denominator == 0)
            return false;
    }
    *value /= denominator;
    return !*text;
}

stbc_status stbc_spec_number(const stbc_spec* spec,
                             const char* key,
                             double low,
                             double high,
                             double* value,
                             stbc_error* error)
{
    const char* text = stbc_spec_get(spec, key);
    if (text && !(read_fraction(text, value) && *value >= low && *value <= high))
        return STBC_REFUSE(error,
                           "%s=%.40s is not allowed: use a number from %g to %g",
                           key,
                           text,
                           low,
                           high);
    return STBC_OK;
}

stbc_status stbc_spec_int(const stbc_spec* spec,
                          const char* key,
                          int low,
                          int high,
                          int* value,
                          stbc_error* error)
{
    const char* text = stbc_spec_get(spec, key);
    if (!text)
        return STBC_OK;
    char* end;
    const long number = strtol(text, &end, 10);
    if (*end || number < low || number > high)
        return STBC_REFUSE(error,
                           "%s=%.40s is not allowed: use a whole number from %d to %d",
                           key,
                           text,
                           low,
                           high);
    *value = (int)number;
    return STBC_OK;
}

stbc_status stbc_spec_choice(const stbc_spec* spec,
                             const char* key,
                             const char* const* choices,
                             int* value,
                             stbc_error* error)
{
    const char* text = stbc_spec_get(spec, key);
    return text ? stbc_check_choice(key, text, choices, value, error) : STBC_OK;
}

stbc_status stbc_spec_list(const stbc_spec* spec,
                           const char* key,
                           stbc_pool* pool,
                           double** values,
                           int* n_values,
                           stbc_error* error)
{
    const char* text = stbc_spec_get(spec, key);
    *n_values = text != NULL;
    for (const char* c = text; c && *c; c++)
        *n_values += *c == '/';
    *values = STBC_NEW(pool, double, *n_values);
    if (!*values)
        return STBC_OUT_OF_MEMORY(error);
    const char* at = text;
    for (int i = 0; i < *n_values; i++, at++)
        if (!read_number(&at, *values + i) || (*at && *at != '/'))
            return STBC_REFUSE(
                error,
                "item %d of %s=%.40s is no number: use numbers between slashes",
                i + 1,
                key,
                text);
    return STBC_OK;
}

const char* stbc_spec_format_list(stbc_pool* pool, const double* values, int n_values)
{
    enum { WIDEST = 18 };
    char* text = STBC_NEW(pool, char, (size_t)WIDEST* n_values + 1);
    if (!text)
        return "";
    const locale_t previous = enter_c_locale();
    for (int i = 0, used = 0; i < n_values; i++)
        used += snprintf(text + used, WIDEST, i ? "/%.9g" : "%.9g", values[i]);
    leave_c_locale(previous);
    return text;
}

const char* stbc_spec_format(stbc_pool* pool, const char* format, ...)
{
    va_list args, again;
    va_start(args, format);
    va_copy(again, args);
    const locale_t previous = enter_c_locale();
    const size_t size = (size_t)vsnprintf(NULL, 0, format, args) + 1;
    char* text = STBC_NEW(pool, char, size);
    if (text)
        vsnprintf(text, size, format, again);
    leave_c_locale(previous);
    va_end(again);
    va_end(args);
    return text ? text : "";
}
