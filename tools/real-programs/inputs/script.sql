create table numbers(n integer primary key, word text, weight real);
with recursive up(n) as (select 1 union all select n + 1 from up where n < 3000)
  insert into numbers select n, printf('w%x', n * 7919 % 1009), n / 7.0 from up;
create index by_word on numbers(word);
update numbers set weight = -weight where word like '%a%';
delete from numbers where n % 11 = 0;
select word, count(*), round(sum(weight), 2) from numbers group by word order by 3 desc, 1 limit 5;
select a.n, b.n, rank() over (order by a.weight) from numbers a join numbers b using (word) where a.n < 4 order by 1, 2;
select json_group_array(n) from numbers where n < 9;
