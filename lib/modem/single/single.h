/* The waveform `single`, burst format 1: one carrier, shaped by a root-raised cosine. */
#pragma once

#include "modem/waveform.h"

extern const stbc_waveform stbc_single_waveform;

/* send.c */
stbc_status stbc_single_create_sender(stbc_transmitter* transmitter,
                                      const stbc_code* code,
                                      const stbc_transmitter_config* config,
                                      stbc_error* error);
void stbc_single_destroy_sender(stbc_transmitter* transmitter);
size_t stbc_single_burst_len(const stbc_transmitter* transmitter, size_t payload_len);
stbc_status stbc_single_add(stbc_transmitter* transmitter,
                            stbc_header header,
                            const uint8_t* payload,
                            stbc_error* error);
size_t stbc_single_begin(stbc_transmitter* transmitter);
size_t
stbc_single_read(stbc_transmitter* transmitter, stbc_cf* const* out, size_t max_out);

/* receive.c */
stbc_status stbc_single_create_hearer(stbc_receiver* receiver,
                                      const stbc_code* code,
                                      stbc_error* error);
void stbc_single_destroy_hearer(stbc_receiver* receiver);
void stbc_single_advance(stbc_receiver* receiver);
