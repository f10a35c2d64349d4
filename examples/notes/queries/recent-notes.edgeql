select Note { title, created, author: { name } }
order by .created desc
limit <int64>$count;
