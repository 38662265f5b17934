import { join } from 'node:path';
import { messageOf, UserError } from '../errors/user-error.ts';
import { findTool } from './find-tool.ts';
import { type FindOptions, PLATFORM, type Release, type Wheel } from './native-tool.ts';
import { askPython, isFile } from './programs.ts';

const VERSION = '4.7.0';
const SETTING = 'CAIRNML_LIGHTGBM_LIBRARY';
const EXTENSIONS: Partial<Record<NodeJS.Platform, string>> = { win32: 'dll', darwin: 'dylib' };
const FILE_NAME = `lib_lightgbm.${EXTENSIONS[process.platform] ?? 'so'}`;

const WHEELS: Readonly<Record<string, Wheel>> = {
  'linux-x64': {
    tag: 'manylinux_2_27_x86_64.manylinux_2_28_x86_64',
    sha256: 'd23e922acd891e77212e4d0fbcee9ba973c96dee479491341d05ba595357ebb7',
  },
  'linux-arm64': {
    tag: 'manylinux2014_aarch64.manylinux_2_17_aarch64',
    sha256: 'd4529acec5c6fefe4768302a529707d0ead90f6a6f42df694b856212e09695b8',
  },
  'darwin-x64': {
    tag: 'macosx_10_15_x86_64',
    sha256: 'dfc1cfe8e760387be1e7ba7a214688be21fdff96e4ed9749188f83e1877c2477',
  },
  'darwin-arm64': {
    tag: 'macosx_12_0_arm64',
    sha256: '129535462686f274df179133643118c5c5c5667167fe6c3a28d955f0b3c8e868',
  },
  'win32-x64': {
    tag: 'win_amd64',
    sha256: 'f42d1e5b32b6f170e606d7c689c6165671da98d7bf37f1addec2623efc8740c9',
  },
};

const OPENMP_FIXES: Partial<Record<NodeJS.Platform, string>> = {
  linux: 'Install it with "apt-get install libgomp1" or "dnf install libgomp".',
  darwin: 'Install it with "brew install libomp".',
};

/** LightGBM attaches its wheels to each release, so the pinned hashes hold there too. */
function releaseOf({ tag, sha256 }: Wheel): Release {
  const page = `https://github.com/lightgbm-org/LightGBM/releases/download/v${VERSION}`;
  return { url: `${page}/lightgbm-${VERSION}-py3-none-${tag}.whl`, checksum: { sha256 } };
}

async function findInPython(): Promise<string | undefined> {
  const found = await askPython(
    "from importlib.metadata import distribution; d = distribution('lightgbm'); print(d.version, d.locate_file('lightgbm'))",
  );
  const [, version, folder] = found?.answer.match(/^(\S+) (.+)$/) ?? [];
  if (!version || !folder || !version.startsWith(VERSION.replace(/\d+$/, ''))) return undefined;
  return ['lib', 'bin'].map((subfolder) => join(folder, subfolder, FILE_NAME)).find(isFile);
}

/** The path of LightGBM's shared library. It is fetched on first use. */
export function findLightGbm(options?: FindOptions): Promise<string> {
  const wheel = WHEELS[PLATFORM];
  return findTool(
    {
      title: 'LightGBM',
      setting: SETTING,
      fileName: FILE_NAME,
      sources: [
        { kind: 'pip', name: 'lightgbm', version: VERSION, wheel },
        { kind: 'release', name: 'lightgbm', version: VERSION, release: wheel && releaseOf(wheel) },
      ],
      findInstalled: findInPython,
    },
    options,
  );
}

/** Turns the system's refusal to load the library into advice. */
export function explainLoadFailure(path: string, error: unknown, platform = process.platform): UserError {
  const reason = messageOf(error);
  const openMpFix = /libg?omp/.test(reason) ? OPENMP_FIXES[platform] : undefined;
  if (openMpFix) return new UserError(`LightGBM needs the OpenMP runtime, which is missing. ${openMpFix}`);
  const runtime = platform === 'win32' ? ' It needs the Microsoft Visual C++ Redistributable.' : '';
  return new UserError(
    `cannot load LightGBM from ${path}: ${reason}.${runtime} Set ${SETTING} to a LightGBM ${VERSION} library that is built for this machine.`,
  );
}
