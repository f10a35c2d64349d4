# To install gel-watch from git, Yarn builds it in a clone. Bun cannot read the archives of Plug'n'Play.
nodeLinker: node-modules
