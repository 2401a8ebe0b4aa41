// The PTX instructions that are more than one C++ operator.
#pragma once
#include "machine.h"

#define BITS(type, value) __builtin_bit_cast(type, value)
#define INLINE static inline __attribute__((always_inline))

namespace sim {

template <class T> constexpr u32 width = 8 * sizeof(T);
template <class T> constexpr bool isSigned = T(-1) < 0;

INLINE void issue(u32 site, u32 instructions) {
    if (__builtin_expect(machine.counting, false)) countInstructions(site, instructions);
}

// An allocation starts aligned, so an aligned access is inside it if its last byte is.
INLINE char* inGlobal(u64 address, u32 bytes, Access access, u32 site) {
    if (__builtin_expect(machine.counting, false)) countAccess(site, address);
    u64 offset = address - machine.arena;
    if (__builtin_expect(access != ATOMIC && !(offset & (-arenaBytes | (bytes - 1))), true)) {
        u32* stamp = machine.stamps + (offset + bytes - 1) / grain;
        if (__builtin_expect(*stamp - SETTLED < machine.launchStamp - SETTLED, true)) {
            for (u32 k = 0; access == STORE && k < bytes / grain; k++) *(stamp - k) = machine.stamp;
            return machine.mirror + offset;
        }
    }
    return checkAccess(address, bytes, access);
}

INLINE char* inShared(u32 address, u32 bytes) {
    if (address & (-(sharedSlots * slotBytes) | (bytes - 1)) || address % slotBytes + bytes > machine.slotSizes[address / slotBytes]) {
        badSharedAccess(address, bytes);
    }
    return machine.shared + address;
}

static inline char* inEither(u64 address, u32 bytes, Access access, u32 site) {
    return address < sharedSlots * slotBytes ? inShared(address, bytes) : inGlobal(address, bytes, access, site);
}

enum Shuffle { UP, DOWN, BUTTERFLY, INDEX };
struct Shuffled {
    u64 word;
    bool inRange;
};

// Bits 8 to 12 of bounds divide the warp into segments, and bits 0 to 4 are the furthest lane within one.
INLINE Shuffled shuffle(Shuffle mode, u64 word, u32 operand, u32 bounds, u32 mask, int stop) {
    const u64* words = exchange(word, mask, stop);
    int lane = machine.thread % warpSize, step = operand % warpSize, segment = (bounds >> 8) % warpSize;
    int start = lane & segment, limit = start | (bounds % warpSize & ~segment);
    int source = mode == UP ? lane - step : mode == DOWN ? lane + step : mode == BUTTERFLY ? lane ^ step : start | (step & ~segment);
    bool inRange = mode == UP ? source >= limit : source <= limit;
    return {words[inRange ? source : lane], inRange};
}

template <class T> INLINE auto widen(T a) {
    if constexpr (isSigned<T>) return (s64)a;
    else return (u64)a;
}

template <class T> INLINE T highProduct(T a, T b) { return (unsigned __int128)a * (unsigned __int128)b >> width<T>; }

// A card does not trap where the host would.
template <class T> INLINE T quotient(T a, T b) { return b == 0 ? T(-1) : isSigned<T> && b == T(-1) ? T(-a) : a / b; }

template <class T> INLINE T magnitude(T a) { return a < 0 ? -a : a; }
INLINE f32 magnitude(f32 a) { return __builtin_fabsf(a); }
INLINE f64 magnitude(f64 a) { return __builtin_fabs(a); }

// These two drop a NaN, and put −0 below 0.
template <class T> INLINE T least(T a, T b) { return a < b || b != b || (a == b && __builtin_signbit((f64)a)) ? a : b; }
template <class T> INLINE T greatest(T a, T b) { return a > b || b != b || (a == b && __builtin_signbit((f64)b)) ? a : b; }

template <class T> INLINE T invert(T a) { return ~a; }
INLINE pred invert(pred a) { return !a; }

template <class T> INLINE T shiftLeft(T a, u32 by) { return by < width<T> ? (u64)a << by : 0; }
template <class T> INLINE T shiftRight(T a, u32 by) { return by < width<T> ? a >> by : a < 0 ? T(-1) : 0; }

template <class T> INLINE u32 leadingZeros(T a) { return a ? __builtin_clzll(a) - (64 - width<T>) : width<T>; }

template <class T> static T reverseBits(T a) {
    T reversed = 0;
    for (u32 k = 0; k < width<T>; k++) reversed = reversed << 1 | (a >> k & 1);
    return reversed;
}

template <class T> INLINE T extractField(T a, u8 start, u8 length) {
    if (length == 0) return 0;
    u32 above = length < width<T> ? width<T> - length : 0;
    return shiftRight(shiftLeft(shiftRight(a, start), above), above);
}

template <class T> INLINE T insertField(T field, T into, u8 start, u8 length) {
    T mask = shiftLeft<T>(~shiftLeft<T>(-1, length), start);
    return (into & ~mask) | (shiftLeft(field, start) & mask);
}

// Each nibble of the selector picks a byte, or with its top bit that byte's sign.
static inline u32 permuteBytes(u32 low, u32 high, u32 selector) {
    u32 result = 0;
    for (u32 k = 0; k < 4; k++, selector >>= 4) {
        s8 byte = ((u64)high << 32 | low) >> selector % 8 * 8;
        result |= (u32)(u8)(selector & 8 ? byte >> 7 : byte) << 8 * k;
    }
    return result;
}

INLINE f32 squareRoot(f32 a) { return __builtin_sqrtf(a); }
INLINE f64 squareRoot(f64 a) { return __builtin_sqrt(a); }
INLINE f32 fusedMultiplyAdd(f32 a, f32 b, f32 c) { return __builtin_fmaf(a, b, c); }
INLINE f64 fusedMultiplyAdd(f64 a, f64 b, f64 c) { return __builtin_fma(a, b, c); }

// A card reads and writes only the upper halves here. Its last bit of those may differ.
static inline f64 roughReciprocal(f64 a) {
    auto rough = [](f64 v) { return magnitude(v) < 0x1p-1022 ? v * 0 : BITS(f64, BITS(u64, v) >> 32 << 32); };
    return a != a ? a : rough(1 / rough(a));
}

// saturate turns a whole number into an integer type.
template <class To, class From> static To saturate(f64 a) {
    constexpr To top = (To)(1ULL << (width<To> - 1)), lowest = isSigned<To> ? top : 0, highest = ~lowest;
    if (a != a) return width<From> == 64 || width<To> == 64 ? top : 0;
    return a <= (f64)lowest ? lowest : a >= (f64)highest ? highest : (To)a;
}

}  // namespace sim
