import { dashboardAssets } from "./assets.ts";

export interface Page {
  html: string;
  policy: string;
}

/** The dashboard as one document, so that no second request needs the token, and a policy that allows nothing else. */
export async function dashboardPage(): Promise<Page> {
  const assets = await dashboardAssets();
  const script = assets.script.replaceAll("</script", "<\\/script");
  const hash = (text: string): string => `'sha256-${Bun.CryptoHasher.hash("sha256", text, "base64")}'`;
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>gel-watch</title>
<link rel="icon" href="data:,">
<style>${assets.style}</style>
<body>
<noscript>The dashboard needs JavaScript. <code>gel-watch tail</code> shows the same runs in a terminal.</noscript>
<div id="app"></div>
<script type="module">${script}</script>
`;
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(assets.style)}; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'`;
  return { html, policy };
}
