// A home's internet line: carries IP packets between two network namespaces, late, lossy and at a limited rate.
//
//   line WORLD_PID DEVICE nat|open DOWN UP BUFFER LOSS SEED
//
// Rates are bytes a second, the modem's buffer is in seconds, and the loss is a share. It makes DEVICE in the namespace
// that it starts in, the viewer's, and in that of WORLD_PID. It ends when its standard input does.
//
// The far address decides what happens to a packet:
// the round trip is twice the last octet, in milliseconds; 198.18.200-255.x never answers; 198.18.150-199.x takes no TCP.
// Behind a NAT, nothing comes in from an address that the viewer has not sent to, and no TCP call at all.
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { MTU = 1500, CAPACITY = 1 << 16, TCP = 6, SYN = 2, ACK = 16 };
enum stage { TO_MODEM, TO_VIEWER, TO_WORLD };
typedef struct { double due; uint64_t order; enum stage stage; int length; uint8_t bytes[MTU]; } packet;
typedef struct { double rate, free_at; } modem;

/** Packets in flight, as a binary heap with the one that is due first on top. */
static packet *heap[CAPACITY];
static int count;
static uint64_t sequence;
static modem down, up;
static double buffer, loss;
static int behind_nat;
static uint8_t contacted[1 << 17];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static int before(packet *a, packet *b) { return a->due < b->due || (a->due == b->due && a->order < b->order); }

static void push(packet *p, enum stage stage, double due) {
  if (count == CAPACITY) { free(p); return; }
  p->stage = stage, p->due = due, p->order = sequence++;
  int at = count++;
  for (; at && before(p, heap[(at - 1) / 2]); at = (at - 1) / 2) heap[at] = heap[(at - 1) / 2];
  heap[at] = p;
}

static packet *pop(void) {
  packet *first = heap[0], *last = heap[--count];
  int at = 0;
  for (int child; (child = 2 * at + 1) < count; at = child) {
    if (child + 1 < count && before(heap[child + 1], heap[child])) child++;
    if (!before(heap[child], last)) break;
    heap[at] = heap[child];
  }
  heap[at] = last;
  return first;
}

/** When the modem will have sent the packet, or 0 if it is lost or the buffer is full. */
static double transmit(modem *m, packet *p, double time) {
  if (m->free_at - time > buffer || drand48() < loss) return 0;
  return m->free_at = (m->free_at > time ? m->free_at : time) + p->length / m->rate;
}

static int in_world(uint8_t *address) { return address[0] == 198 && (address[1] | 1) == 19; }
static int slot(uint8_t *address) { return (address[1] & 1) << 16 | address[2] << 8 | address[3]; }
static double one_way(uint8_t *address) { return address[3] / 1000.0; }

static void from_viewer(packet *p) {
  uint8_t *far = p->bytes + 16;
  double sent = in_world(far) ? transmit(&up, p, now()) : 0;
  if (!sent || (far[1] == 18 && far[2] >= (p->bytes[9] == TCP ? 150 : 200))) { free(p); return; }
  contacted[slot(far)] = 1;
  push(p, TO_WORLD, sent + one_way(far));
}

static void from_world(packet *p) {
  uint8_t *far = p->bytes + 12;
  int calls = p->bytes[9] == TCP && (p->bytes[(p->bytes[0] & 15) * 4 + 13] & (SYN | ACK)) == SYN;
  if (!in_world(far) || (behind_nat && (calls || !contacted[slot(far)]))) { free(p); return; }
  push(p, TO_MODEM, now() + one_way(far));
}

static void take(int device, void (*route)(packet *)) {
  for (;;) {
    packet *p = malloc(sizeof *p);
    if ((p->length = read(device, p->bytes, MTU)) <= 0) { free(p); return; }
    if (p->bytes[0] >> 4 == 4) route(p); else free(p);
  }
}

static int make_device(char *name) {
  struct ifreq request = { .ifr_flags = IFF_TUN | IFF_NO_PI };
  strncpy(request.ifr_name, name, IFNAMSIZ - 1);
  int device = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  if (device < 0 || ioctl(device, TUNSETIFF, &request)) { perror("line: /dev/net/tun"); exit(1); }
  return device;
}

int main(int argc, char **argv) {
  if (argc != 9) { fputs("usage: line WORLD_PID DEVICE nat|open DOWN UP BUFFER LOSS SEED\n", stderr); return 2; }
  behind_nat = !strcmp(argv[3], "nat");
  down.rate = atof(argv[4]), up.rate = atof(argv[5]), buffer = atof(argv[6]), loss = atof(argv[7]);
  srand48(atol(argv[8]));
  int viewer = make_device(argv[2]);
  char path[64];
  snprintf(path, sizeof path, "/proc/%s/ns/net", argv[1]);
  if (setns(open(path, O_RDONLY), CLONE_NEWNET)) { perror("line: setns"); return 1; }
  int world = make_device(argv[2]);
  puts("ready");
  fflush(stdout);

  struct pollfd inputs[] = { { world, POLLIN, 0 }, { viewer, POLLIN, 0 }, { STDIN_FILENO, POLLIN, 0 } };
  while (!inputs[2].revents) {
    poll(inputs, 3, count ? 1 : 100);
    take(world, from_world);
    take(viewer, from_viewer);
    for (double time = now(); count && heap[0]->due <= time;) {
      packet *p = pop();
      double sent = p->stage == TO_MODEM ? transmit(&down, p, p->due) : 0;
      if (sent) { push(p, TO_VIEWER, sent); continue; }
      if (p->stage != TO_MODEM && write(p->stage == TO_VIEWER ? viewer : world, p->bytes, p->length) < 0) perror("line: write");
      free(p);
    }
  }
}
