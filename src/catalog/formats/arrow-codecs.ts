import { CompressionType, compressionRegistry } from 'apache-arrow';
import { decompressFrameSync } from 'lz4-napi';
import { ZSTDDecoder } from 'zstddec';

/** The bits of a zstd frame's fifth byte that say that it states its unpacked length. */
const STATES_LENGTH = 0b1110_0000;

const zstd = new ZSTDDecoder();

function unpackZstd(frame: Uint8Array): Uint8Array {
  // Polars leaves the length out of the frame. Arrow has it in the 8 bytes before, but its reader does not pass it on.
  const length = Number(new DataView(frame.buffer, frame.byteOffset - 8).getBigInt64(0, true));
  const unpacked = zstd.decode(frame, frame[4]! & STATES_LENGTH ? undefined : length);
  // The decoder answers a fault with no bytes.
  if (unpacked.length === 0 && length > 0) throw new Error('a zstd frame fails its checks');
  return unpacked;
}

/** pandas and R compress Feather files unless told not to. Both decoders verify the checksums that a frame has. */
export async function registerCodecs(): Promise<void> {
  await zstd.init();
  compressionRegistry.set(CompressionType.ZSTD, { decode: unpackZstd });
  compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: (frame) => decompressFrameSync(Buffer.from(frame)) });
}
