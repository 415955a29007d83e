// Compares each package's public types with the report that is committed, so that a change shows in review.
// With --update it writes the reports instead.
import { basename, join } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import "./setup.mjs";
import { packageFolders, root } from "./workspace.mjs";

const localBuild = process.argv.includes("--update");
const quiet = { default: { logLevel: "none" } };

for (const folder of packageFolders) {
  const projectFolder = join(root, folder);
  const mainEntryPointFilePath = join(projectFolder, "dist/index.d.ts");
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(projectFolder, "package.json"),
    configObject: {
      projectFolder,
      mainEntryPointFilePath,
      newlineKind: "lf",
      compiler: {
        skipLibCheck: true,
        overrideTsconfig: {
          files: [mainEntryPointFilePath],
          compilerOptions: { target: "esnext", module: "nodenext", types: ["node"], skipLibCheck: true },
        },
      },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: basename(folder),
        reportFolder: join(root, "api"),
        reportTempFolder: join(root, "node_modules/.cache/api"),
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  });
  const { apiReportChanged } = Extractor.invoke(config, {
    localBuild,
    messageCallback: (message) => (message.handled = true),
  });
  if (!apiReportChanged || localBuild) continue;
  console.error(
    `The public types of ${folder} have changed. If that is meant, run: npm run api-report -- --update`,
  );
  process.exitCode = 1;
}
