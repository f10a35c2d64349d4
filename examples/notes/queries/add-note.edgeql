insert Note {
  title := <str>$title,
  body := <optional str>$body,
  author := (select Author filter .name = <str>$author),
};
