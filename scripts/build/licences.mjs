import { readdirSync, readFileSync } from 'node:fs';

/** The licences of the packages that these files belong to. */
export function licencesOf(paths) {
  const folders = new Set(paths.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  const texts = [...folders].sort().flatMap((folder) => {
    const name = folder.split('node_modules/').at(-1);
    return readdirSync(folder)
      .filter((file) => /^(licen[cs]e|notice)/i.test(file))
      .map((file) => `===== ${name}: ${file} =====\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`);
  });
  return texts.join('\n');
}
