/* A small attitude filter: the gyro is integrated, and gravity slowly pulls its tilt and its bias straight.
 * Usage: estimator SENSORS.csv SOLUTION.csv */
#include <math.h>
#include <stdio.h>

#define TILT_GAIN 1.0 /* 1/s */
#define BIAS_GAIN 0.1 /* 1/s^2 */

typedef struct {
    double q[4]; /* body to north-east-down, scalar first */
    double bias[3];
} Filter;

static void align(Filter *filter, const double accel[3]) {
    double roll = atan2(-accel[1], -accel[2]) / 2, pitch = atan2(accel[0], hypot(accel[1], accel[2])) / 2;
    *filter = (Filter){.q = {cos(roll) * cos(pitch), sin(roll) * cos(pitch), cos(roll) * sin(pitch),
                             -sin(roll) * sin(pitch)}};
}

static void update(Filter *filter, const double gyro[3], const double accel[3], double step_s) {
    double w = filter->q[0], x = filter->q[1], y = filter->q[2], z = filter->q[3];
    double down[3] = {2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)};
    double force = hypot(accel[0], hypot(accel[1], accel[2])), turn[3];
    for (int axis = 0; axis < 3; axis++) {
        int next = (axis + 1) % 3, last = (axis + 2) % 3;
        double error = (down[next] * accel[last] - down[last] * accel[next]) / force;
        filter->bias[axis] -= BIAS_GAIN * error * step_s;
        turn[axis] = (gyro[axis] - filter->bias[axis] + TILT_GAIN * error) * step_s / 2;
    }
    double q[4] = {w - x * turn[0] - y * turn[1] - z * turn[2], x + w * turn[0] + y * turn[2] - z * turn[1],
                   y + w * turn[1] + z * turn[0] - x * turn[2], z + w * turn[2] + x * turn[1] - y * turn[0]};
    double norm = hypot(hypot(q[0], q[1]), hypot(q[2], q[3]));
    for (int part = 0; part < 4; part++) filter->q[part] = q[part] / norm;
}

int main(int argc, char **argv) {
    FILE *sensors = argc == 3 ? fopen(argv[1], "r") : NULL, *solution = sensors ? fopen(argv[2], "w") : NULL;
    if (!solution) {
        fputs("usage: estimator SENSORS.csv SOLUTION.csv\n", stderr);
        return 2;
    }
    fputs("t_s,qw,qx,qy,qz\n", solution);
    Filter filter = {0};
    double t_s, before_s = NAN, gyro[3], accel[3];
    char line[2048];
    while (fgets(line, sizeof line, sensors)) {
        /* The header does not parse, and neither does a row with no IMU sample. */
        if (sscanf(line, "%lf,%lf,%lf,%lf,%lf,%lf,%lf", &t_s, gyro, gyro + 1, gyro + 2, accel, accel + 1, accel + 2) != 7)
            continue;
        if (isnan(before_s))
            align(&filter, accel);
        else
            update(&filter, gyro, accel, t_s - before_s);
        before_s = t_s;
        fprintf(solution, "%.6f,%.7f,%.7f,%.7f,%.7f\n", t_s, filter.q[0], filter.q[1], filter.q[2], filter.q[3]);
    }
    return fclose(solution) ? 1 : 0;
}
