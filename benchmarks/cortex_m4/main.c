/* Runs model_push over a recording on QEMU's mps2-an386, a Cortex-M4 with no operating system.
 * Prints a line for each decision, and then the bytes of stack and the timer's ticks it took. */
#include "model.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define PAINT 0xa5a5a5a5u

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_end[], stack_top[];
static model_state state;

static void print(uint32_t number, char end)
{
    if (number >= 10) print(number / 10, 0);
    REGISTER(0x40004000) = '0' + number % 10;
    if (end) REGISTER(0x40004000) = (uint32_t)end;
}

static void __attribute__((noinline)) classify_recording(void)
{
    const uint32_t n_samples = REGISTER(0x21000000);
    const double *samples = (const double *)0x21000008;
    for (uint32_t n = 0; n < n_samples; n++) {
        int accepted, index = model_push(&state, samples + n * model_n_channels, &accepted);
        if (index < 0) continue;
        print(n + 1, ' ');
        print((uint32_t)index, ' ');
        print((uint32_t)accepted, '\n');
    }
}

static void power_off(void)
{
    REGISTER(0xe000ed0c) = 0x05fa0004; /* a reset, which ends QEMU */
    for (;;) continue;
}

void reset(void)
{
    volatile uint32_t *word = data_start;
    for (const uint32_t *image = data_image; word < data_end;) *word++ = *image++;
    while (word < bss_end) *word++ = 0;
    for (word = stack_end; stack_top - word > 16;) *word++ = PAINT;
    REGISTER(0xe000ed88) |= 0xfu << 20; /* the floating-point unit */
    REGISTER(0x40004008) = 1;           /* the serial port */
    REGISTER(0x40000008) = UINT32_MAX;  /* a timer, which counts down */
    REGISTER(0x40000000) = 1;

    classify_recording();

    const uint32_t ticks = UINT32_MAX - REGISTER(0x40000004);
    for (word = stack_end; *word == PAINT;) word++;
    print(4 * (uint32_t)(stack_top - word), ' ');
    print(ticks, '\n');
    power_off();
}

/* After the stack's top: reset, and the two faults that cannot be masked. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {reset, power_off, power_off};
