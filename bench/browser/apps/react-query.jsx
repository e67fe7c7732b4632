// Each visit has a key of its own. The fix lets unused results go after the usual five minutes.
import { QueryClient, QueryClientProvider, useQuery } from '@tanstack/react-query';
import { List, react } from '../react-shell.jsx';

const client = new QueryClient({ defaultOptions: { queries: FIXED ? {} : { gcTime: Number.POSITIVE_INFINITY } } });

react(
  function Search({ visit }) {
    const queryFn = async () => (await fetch(`/api/search/${visit}`)).json();
    const { data } = useQuery({ queryKey: ['search', visit], queryFn });
    return data ? <List rows={data} /> : <p>Loading</p>;
  },
  ({ children }) => <QueryClientProvider client={client}>{children}</QueryClientProvider>,
);
