/* The recommended frame for a sensor board. C99 or C++, in one header, with no allocation and no library calls.
 *
 *     static gs_link link;
 *     uint8_t frame[GS_MAX_FRAME_SIZE];
 *     gs_imu imu = {{gx, gy, gz}, {ax, ay, az}, 2500, 0, 2000.0f / 32768, 16.0f / 32768};
 *     Serial.write(frame, gs_encode_imu(&link, micros(), &imu, frame));
 *
 * On the wire, little-endian on any processor:
 *
 *     A7 1C | type u8 | payload length u8 | counter u16 | time u32 | payload | CRC-16/CCITT-FALSE of type to payload
 *
 * Take the time when the sensor sampled (in its data-ready interrupt), not when the frame is sent. It may wrap.
 * Encode every sample, even one that there is no room to send: the counter then shows the loss.
 */
#ifndef GROUNDSTATION_FRAME_H
#define GROUNDSTATION_FRAME_H

#include <stddef.h>
#include <stdint.h>

#define GS_MAX_FRAME_SIZE 35

enum { GS_TYPE_IMU = 1, GS_TYPE_MAG = 2, GS_TYPE_BARO = 3, GS_HEADER_SIZE = 10 };

/* Fails to compile where a float is not 32 bits. */
typedef char gs_float_is_32_bits[sizeof(float) == 4 ? 1 : -1];

/* One for each port, starting as zeros. */
typedef struct {
    uint16_t counter;
} gs_link;

typedef struct {
    int16_t gyro[3]; /* raw counts, x y z */
    int16_t accel[3];
    int16_t temperature_centi_c;
    uint8_t overflow; /* not 0 if the sensor's FIFO, or a queue of yours, lost samples just before this one */
    float gyro_deg_s_per_count;
    float accel_g_per_count;
} gs_imu;

static inline uint8_t *gs_put_16(uint8_t *at, uint16_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

static inline uint8_t *gs_put_32(uint8_t *at, uint32_t value)
{
    return gs_put_16(gs_put_16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

static inline uint8_t *gs_put_float(uint8_t *at, float value)
{
    uint32_t bits;
    size_t i;
    for (i = 0; i < sizeof bits; i++) { /* bytewise, the one way that both C and C++ allow */
        ((unsigned char *)&bits)[i] = ((const unsigned char *)&value)[i];
    }
    return gs_put_32(at, bits);
}

static inline uint8_t *gs_put_vector(uint8_t *at, const int16_t counts[3])
{
    return gs_put_16(gs_put_16(gs_put_16(at, (uint16_t)counts[0]), (uint16_t)counts[1]), (uint16_t)counts[2]);
}

static inline uint16_t gs_crc(const uint8_t *at, const uint8_t *end)
{
    unsigned crc = 0xFFFFu;
    int bit;
    for (; at < end; at++) {
        crc ^= (unsigned)*at << 8;
        for (bit = 0; bit < 8; bit++) {
            crc = (crc & 0x8000u) ? (crc << 1) ^ 0x1021u : crc << 1;
        }
    }
    return (uint16_t)crc;
}

/* Puts the header before a payload that ends at `end`, and the CRC after it. */
static inline size_t gs_finish(gs_link *link, uint8_t type, uint32_t time_us, uint8_t *frame, uint8_t *end)
{
    frame[0] = 0xA7;
    frame[1] = 0x1C;
    frame[2] = type;
    frame[3] = (uint8_t)(end - frame - GS_HEADER_SIZE);
    gs_put_32(gs_put_16(frame + 4, link->counter++), time_us);
    return (size_t)(gs_put_16(end, gs_crc(frame + 2, end)) - frame);
}

/* Each of these fills `frame`, which holds GS_MAX_FRAME_SIZE bytes, and returns how many of them to send. */

static inline size_t gs_encode_imu(gs_link *link, uint32_t time_us, const gs_imu *imu, uint8_t *frame)
{
    uint8_t *at = gs_put_vector(gs_put_vector(frame + GS_HEADER_SIZE, imu->gyro), imu->accel);
    at = gs_put_16(at, (uint16_t)imu->temperature_centi_c);
    *at++ = imu->overflow;
    at = gs_put_float(gs_put_float(at, imu->gyro_deg_s_per_count), imu->accel_g_per_count);
    return gs_finish(link, GS_TYPE_IMU, time_us, frame, at);
}

static inline size_t gs_encode_mag(gs_link *link, uint32_t time_us, const int16_t counts[3], float ut_per_count,
                                   uint8_t *frame)
{
    uint8_t *at = gs_put_float(gs_put_vector(frame + GS_HEADER_SIZE, counts), ut_per_count);
    return gs_finish(link, GS_TYPE_MAG, time_us, frame, at);
}

static inline size_t gs_encode_baro(gs_link *link, uint32_t time_us, float pressure_pa, int16_t temperature_centi_c,
                                    uint8_t *frame)
{
    uint8_t *at = gs_put_16(gs_put_float(frame + GS_HEADER_SIZE, pressure_pa), (uint16_t)temperature_centi_c);
    return gs_finish(link, GS_TYPE_BARO, time_us, frame, at);
}

#endif
