/* CRC-32 as in zlib, with the processor's own instructions. Ask `has_crc_instructions` first. */
#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__)
#include <wmmintrin.h>

#define WITH_CLMUL __attribute__((target("pclmul")))

static int has_crc_instructions(void) { return __builtin_cpu_supports("pclmul"); }

WITH_CLMUL static inline __m128i load_block(const unsigned char *at) {
  return _mm_loadu_si128((const __m128i *)at);
}

/* A block that leaves the same remainder as `block` does, but lies further on, added to `next`. */
WITH_CLMUL static inline __m128i fold(__m128i block, __m128i distance, __m128i next) {
  return _mm_clmulepi64_si128(block, distance, 0x00) ^ _mm_clmulepi64_si128(block, distance, 0x11) ^
         next;
}

/* Takes the 1 to 4 low bytes of `word` into the register, by Barrett's reduction. */
WITH_CLMUL static inline uint32_t take_word(uint32_t state, uint32_t word, size_t bytes) {
  /* x**64 divided by the polynomial, and the polynomial. All constants here are bit-reversed. */
  const __m128i divisors = _mm_set_epi64x(0x1db710641, 0x1f7011641);
  uint64_t shifted = (uint64_t)(state ^ word) << (32 - 8 * bytes);
  __m128i quotient = _mm_clmulepi64_si128(_mm_cvtsi32_si128((int)shifted), divisors, 0x00);
  quotient = _mm_cvtsi32_si128(_mm_cvtsi128_si32(quotient));
  uint64_t product = (uint64_t)_mm_cvtsi128_si64(_mm_clmulepi64_si128(quotient, divisors, 0x10));
  return (uint32_t)((product ^ shifted) >> 32);
}

WITH_CLMUL static inline uint32_t take_bytes(uint32_t state, const unsigned char *at, size_t size) {
  uint32_t word = 0;
  for (; size >= 4; at += 4, size -= 4) {
    __builtin_memcpy(&word, at, 4);
    state = take_word(state, word, 4);
  }
  word = 0;
  for (size_t i = 0; i < size; i++) word |= (uint32_t)at[i] << 8 * i;
  return size ? take_word(state, word, size) : state;
}

WITH_CLMUL static uint32_t crc32_of(const unsigned char *at, size_t size) {
  if (size < 64) return ~take_bytes(UINT32_MAX, at, size);
  /* x**(d - 32) and x**(d + 32) modulo the polynomial, for a distance of d bits. */
  const __m128i four_blocks = _mm_set_epi64x(0x1c6e41596, 0x154442bd4);
  const __m128i one_block = _mm_set_epi64x(0x0ccaa009e, 0x1751997d0);
  /* Four at a time, so that no product waits for the one before. */
  __m128i a = load_block(at) ^ _mm_cvtsi32_si128(-1), b = load_block(at + 16);
  __m128i c = load_block(at + 32), d = load_block(at + 48);
  for (at += 64, size -= 64; size >= 64; at += 64, size -= 64) {
    a = fold(a, four_blocks, load_block(at));
    b = fold(b, four_blocks, load_block(at + 16));
    c = fold(c, four_blocks, load_block(at + 32));
    d = fold(d, four_blocks, load_block(at + 48));
  }
  a = fold(fold(fold(a, one_block, b), one_block, c), one_block, d);
  for (; size >= 16; at += 16, size -= 16) a = fold(a, one_block, load_block(at));
  unsigned char last[16];
  _mm_storeu_si128((__m128i *)last, a);
  return ~take_bytes(take_bytes(0, last, 16), at, size);
}

#elif defined(__aarch64__) && defined(__AARCH64EL__) && (defined(__linux__) || defined(__APPLE__))

#if defined(__APPLE__)
static int has_crc_instructions(void) { return 1; }
#else
#include <sys/auxv.h>
static int has_crc_instructions(void) { return (getauxval(AT_HWCAP) & HWCAP_CRC32) != 0; }
#endif

#if defined(__clang__)
#define WITH_CRC __attribute__((target("crc")))
#else
#define WITH_CRC __attribute__((target("+crc")))
#endif

/* In assembly, since some compilers declare the intrinsics only if the whole file may use them. */
WITH_CRC static uint32_t crc32_of(const unsigned char *at, size_t size) {
  uint32_t state = UINT32_MAX;
  for (uint64_t word; size >= 8; at += 8, size -= 8) {
    __builtin_memcpy(&word, at, 8);
    __asm__("crc32x %w0, %w0, %x1" : "+r"(state) : "r"(word));
  }
  for (; size; at++, size--) __asm__("crc32b %w0, %w0, %w1" : "+r"(state) : "r"((uint32_t)*at));
  return ~state;
}

#else

static int has_crc_instructions(void) { return 0; }
static uint32_t crc32_of(const unsigned char *at, size_t size) { return 0; }

#endif
