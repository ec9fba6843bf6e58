/** The build that holds its WebAssembly in its own text, so that it can be bundled. */
declare module 'sql.js/dist/sql-wasm-inline.js' {
  interface Database {
    prepare(sql: string): { step(): boolean; getAsObject(): Record<string, unknown> }
    close(): void
  }
  export default function initSqlJs(): Promise<{ Database: new (image: Uint8Array) => Database }>
}
