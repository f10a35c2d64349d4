/** How one language turns a Gel project into code. */
export interface Generator {
  language: string;
  /** Whether the project is known to use Gel in this language, and not only to use the language. */
  certain: boolean;
  /** Run when a query file changes. */
  queries: string;
  /** Run when the schema has changed. */
  afterSchema: string[];
  /** Where its query files go, for a project that has none yet. */
  usualFolder?: string;
  /** What has to be installed first. */
  install?: string;
}
