/* What a family of codes implements. The generic layer checks arguments, keeps track of
 * reference blocks and cuts streams into tiles, so that families need not. */
#pragma once

#include "base/numeric.h"
#include "codes/spec.h"
#include "kernels/kernels.h"

#include <stbc/codec.h>

typedef struct stbc_family stbc_family;
typedef struct stbc_detector stbc_detector;

/* Families take memory from the pool of the object that they are filling in. */
struct stbc_code {
    stbc_pool pool;
    stbc_code_info info;
    const stbc_family* family;
    void* own;   /* the family's description of this code */
    double peak; /* no antenna's sample is larger in magnitude */
};

struct stbc_encoder {
    stbc_pool pool;
    const stbc_code* code;
    const stbc_kernels* kernels;
    stbc_format input;
    bool started;
    void* own;
};

struct stbc_decoder {
    stbc_pool pool;
    const stbc_code* code;
    const stbc_kernels* kernels;
    const stbc_detector* detector;
    int n_rx, users;
    stbc_format output;
    float noise_var; /* 0: unknown */
    bool started;
    void* own;
};

struct stbc_detector {
    const char* name;
    const char* const* keys; /* of its options; NULL for none */
    stbc_status (*create)(stbc_decoder* decoder,
                          const stbc_spec* options,
                          stbc_error* error);
    /* Differential codes: forgets the past and takes a reference block. */
    void (*start)(stbc_decoder* decoder, const void* const* in);
    /* At most STBC_TILE blocks. */
    void (*decode)(stbc_decoder* decoder,
                   const void* const* in,
                   size_t n,
                   void* const* out);
};

struct stbc_family {
    const char* name;
    stbc_status (*create)(stbc_code* code, const stbc_spec* spec, stbc_error* error);
    /* Returns how many figures it wrote. The SNR is linear. */
    int (*figures)(const stbc_code* code, double snr, int n_rx, stbc_figure* figures);
    size_t encoder_size; /* of encoder->own */
    /* Differential codes: resets the state and writes the reference block. */
    void (*start)(stbc_encoder* encoder, void* const* out);
    /* At most STBC_TILE blocks of valid data. */
    void (*encode)(stbc_encoder* encoder, const void* data, size_t n, void* const* out);
    const stbc_detector* const* detectors; /* the default first, NULL last */
};
