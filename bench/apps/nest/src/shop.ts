import { Controller, Get, Injectable, Module, Param } from '@nestjs/common';
import { BehaviorSubject } from 'rxjs';

@Injectable()
export class Rates {
  readonly tax = new BehaviorSubject(0.2);
}

@Controller('items')
export class Items {
  constructor(private readonly rates: Rates) {}

  @Get(':id')
  show(@Param('id') id: string) {
    const item = { id, price: 0 };
    const subscription = this.rates.tax.subscribe(function onTax(tax) {
      item.price = 100 * (1 + tax);
    });
    if (process.env.VARIANT === 'fixed') subscription.unsubscribe();
    return item;
  }
}

@Module({ controllers: [Items], providers: [Rates] })
export class Shop {}
