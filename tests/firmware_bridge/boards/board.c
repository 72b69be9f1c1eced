/* A board built on the C encoder. Its port is standard output, and its clock and counter wrap on the way. */
#include <stdio.h>

#include "groundstation_frame.h"

int main(void)
{
    gs_link link = {65500};
    uint8_t frame[GS_MAX_FRAME_SIZE];
    const int16_t field[3] = {200, -20, 440};
    int n;
    for (n = 0; n < 500; n++) {
        uint32_t time_us = 4294000000u + 5000u * (uint32_t)n;
        gs_imu imu = {{(int16_t)n, -164, 0x1CA7}, {0, 0, -2048}, -525, n == 301, 0.0625f, 16.0f / 32768};
        size_t size = gs_encode_imu(&link, time_us, &imu, frame);
        if (n != 300) {
            fwrite(frame, 1, size, stdout);
        }
        if (n % 10 == 5) {
            fwrite(frame, 1, gs_encode_mag(&link, time_us, field, 0.125f, frame), stdout);
            fwrite(frame, 1, gs_encode_baro(&link, time_us, 98765.5f, 2150, frame), stdout);
        }
    }
    return fclose(stdout);
}
